"""SetFit beside dynlp, with the same encoder, labels and records. Times are seconds of CPU, on one thread."""

import argparse
import json
import os
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import data
import scores
import streams
from streams import Stream

MODEL, ONNX_MODEL = "sentence-transformers/all-MiniLM-L6-v2", "Xenova/all-MiniLM-L6-v2"


def sampled(name: str, seed: int, scored: int) -> Stream:
    """Ten labels of each class, as everywhere, and only the first few of the other records."""
    stream = streams.per_class(data.load(name), seed, 10)
    hidden = [event["id"] for event in stream.events if event["id"] in stream.truth][:scored]
    truth = {key: stream.truth[key] for key in hidden}
    return Stream([event for event in stream.events if "label" in event or event["id"] in truth], truth)


def setfit(stream: Stream, seed: int, most_steps: int) -> dict[str, float]:
    """Train with SetFit's defaults: one epoch over the pairs, in batches of 16, and a regression on top."""
    import torch
    from datasets import Dataset
    from setfit import SetFitModel, Trainer, TrainingArguments

    torch.set_num_threads(1)
    given = [event for event in stream.events if "label" in event]
    hidden = [event for event in stream.events if event["id"] in stream.truth]
    model = SetFitModel.from_pretrained(MODEL)
    dataset = Dataset.from_dict({key: [event[key] for event in given] for key in ("text", "label")})
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        settings = TrainingArguments(
            folder, seed=seed, max_steps=most_steps, save_strategy="no", show_progress_bar=False, report_to="none"
        )
        trainer = Trainer(model=model, args=settings, train_dataset=dataset)
        trainer.train()
    labels = model.predict([event["text"] for event in hidden])
    predicted = {event["id"]: str(label) for event, label in zip(hidden, labels, strict=True)}
    return {
        "macro_f1": scores.macro_f1(stream.truth, predicted),
        "seconds": time.process_time() - start,
        "steps": trainer.st_trainer.state.global_step,
    }


def dynlp(stream: Stream) -> dict[str, float]:
    """The time includes the start, and the loading of the model."""

    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.NamedTemporaryFile(suffix=".jsonl") as file:
        data.write_jsonl(Path(file.name), stream.events)
        command, start = [os.environ["DYNLP_BIN"], "label", file.name, "--encoder", ONNX_MODEL], used()
        done = subprocess.run(command, stdout=subprocess.PIPE, env=os.environ | {"GOMAXPROCS": "1"}, check=True)
    output = scores.by_id([json.loads(line) for line in done.stdout.splitlines()])
    return {"macro_f1": scores.one_label(stream.truth, output)["macro_f1"], "seconds": used() - start}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=["sst", "questions", "news", "banking"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--scored", type=int, help="keep only this many records without a label")
    parser.add_argument("--steps", type=int, default=-1, help="train for this many steps, in place of one epoch")
    parser.add_argument("--sides", nargs="+", choices=["setfit", "dynlp"], default=["setfit", "dynlp"])
    args = parser.parse_args()
    for name in args.sets:
        for seed in args.seeds:
            stream = sampled(name, seed, args.scored)
            for side in args.sides:
                figures = setfit(stream, seed, args.steps) if side == "setfit" else dynlp(stream)
                print(json.dumps({"set": name, "seed": seed, "side": side} | figures), flush=True)


if __name__ == "__main__":
    main()
