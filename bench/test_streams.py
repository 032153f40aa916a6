import hashlib
import json
import random
import unittest
from collections import Counter

import data
import scores
import streams
from sklearn import metrics

ROWS = [{"id": f"r{n}", "text": f"text {n} of a few words", "label": "aabc"[n % 4]} for n in range(4000)]


def given(stream):
    return Counter(event["label"] for event in stream.events if "label" in event)


class Streams(unittest.TestCase):
    def test_a_seed_keeps_its_stream(self):
        made = [
            streams.at_random(ROWS, 1, 0.1, 0.09),
            streams.per_class(ROWS, 1, 10, 1),
            streams.wave(ROWS, 1, "b", 1000),
        ]
        digest = hashlib.sha256(json.dumps([[stream.events, stream.truth] for stream in made]).encode()).hexdigest()
        self.assertEqual(digest[:16], "407b3c6b4be3ba31", "the published figures are from other streams than these")

    def test_the_truth_is_what_stays_live_and_hidden(self):
        stream, live = streams.at_random(ROWS, 2, 0.1, 0.2), {}
        for event in stream.events:
            if event.get("deleted"):
                del live[event["id"]]
            else:
                live[event["id"]] = event
        self.assertEqual(given(stream).total(), 400)
        self.assertAlmostEqual(1 - len(ROWS) / len(stream.events), 0.2, delta=0.02)
        self.assertEqual(set(stream.truth), {key for key, event in live.items() if "label" not in event})

    def test_a_withheld_class_gets_no_label(self):
        stream = streams.per_class(ROWS, 2, 10, withhold=1)
        self.assertEqual(list(given(stream).values()), [10, 10])
        self.assertEqual(len(stream.truth), len(ROWS) - 20)

    def test_waves_have_their_shares(self):
        for shape, share in {"sudden": 0.7, "gradual": 0.4, "passing": 0.7, "past": 0.1}.items():
            stream = streams.wave(ROWS, 2, "b", 3000, shape)
            self.assertEqual((len(stream.events), len(stream.truth)), (3000, 600))
            self.assertAlmostEqual(Counter(stream.truth.values())["b"] / 600, share, delta=0.06)

    def test_made_sets(self):
        self.assertEqual(Counter(row["label"] for row in data.thinned(ROWS)), {"a": 2000, "b": 666, "c": 400})
        self.assertEqual(len({row["label"] for row in data.halved(ROWS)}), 2)
        self.assertEqual(len({row["label"] for row in data.load("synthetic-1000")}), 1000)


class Scores(unittest.TestCase):
    def test_one_label_agrees_with_scikit_learn(self):
        rng = random.Random(1)
        truth = {row["id"]: row["label"] for row in ROWS}
        output = {
            key: {"label": rng.choice([label, label, "b"]), "confidence": round(rng.random(), 1)}
            for key, label in truth.items()
        }
        wanted, got = list(truth.values()), [row["label"] for row in output.values()]
        right, sure = [a == b for a, b in zip(wanted, got, strict=True)], [row["confidence"] for row in output.values()]
        figures = scores.one_label(truth, output)
        self.assertAlmostEqual(figures["macro_f1"], 100 * metrics.f1_score(wanted, got, average="macro"))
        self.assertAlmostEqual(figures["ranking"], metrics.roc_auc_score(right, sure))
        self.assertAlmostEqual(figures["overstated"], (sum(sure) - sum(right)) / len(right))

    def test_missing_and_null_labels_are_wrong(self):
        output = {"1": {"label": "a", "confidence": 0.8}, "2": {"label": None, "confidence": None}}
        figures = scores.one_label({"1": "a", "2": "a", "3": "b", "4": "b"}, output)
        self.assertEqual((figures["accuracy"], figures["share_error"], figures["least_fill"]), (25, 50, 0))
        self.assertAlmostEqual(figures["calibration_error"], 0.05)

    def test_several_labels(self):
        figures = scores.several_labels({"1": ["a", "b"], "2": [], "3": ["a"]}, {"1": {"labels": ["a", "c"]}})
        self.assertAlmostEqual(figures["micro_f1"], 40)
        self.assertAlmostEqual(figures["macro_f1"], 100 / 3)

    def test_themes_and_changes(self):
        truth = {row["id"]: row["label"] for row in ROWS}
        self.assertEqual(scores.purities(truth, [{"ids": list(truth)[:29]}, {"ids": list(truth)[:40]}]), [("a", 50)])
        self.assertEqual(scores.changed({"1": {"label": "a"}, "2": {"label": "a"}}, {"1": {"label": "a"}}), 50)
