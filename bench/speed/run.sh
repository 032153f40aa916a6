#!/usr/bin/env bash
# Measures dynlp beside its peers, prints the ratios, and rewrites them in docs/performance.md.
# Name parts to run only those: imdb peers cores scale classes turnover vectors bandwidth.
# shellcheck source=.ci/lib.sh
source "$(dirname "$0")/../../.ci/lib.sh"
need_data
need_dynlp
need_apt time
need_python numpy scipy scikit-learn matplotlib

[ $# -gt 0 ] || set -- imdb peers cores scale classes turnover vectors bandwidth
folder=.cache/speed
mkdir -p "$folder"
stream() {
  local name=$1
  shift
  [ -f "$folder/$name.truth.json" ] || bench/streams.py "$@" --out "$folder/$name"
}

stream imdb imdb
for part in "$@"; do
  case $part in
    peers)
      # The report names a peer that is missing.
      for peer in sparse_dot_topn pynndescent pyseismic-lsr; do need_python "$peer" || true; done
      ;;
    scale | turnover)
      stream sentences-100k sentences --limit 100000
      stream sentences-1m sentences --limit 1000000
      ;;
    classes)
      # Both streams of a pair have as many labels.
      stream banking banking --each 10
      stream banking-halved banking-halved --each 385
      stream synthetic synthetic-1000 --each 5
      stream synthetic-halved synthetic-2 --each 2500
      ;;
    vectors)
      need_python hnswlib onnxruntime 'tokenizers<1' huggingface_hub
      for seed in 1 2 3; do stream "news-$seed" news --seed $seed; done
      ;;
  esac
done
python bench/speed/report.py "$folder" docs/performance.md "$@"
