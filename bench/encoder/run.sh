#!/usr/bin/env bash
# The figures of docs/encoder.md, and those beside SetFit: bench/encoder/run.sh accuracy|setfit|tokens|speed|quantised [--help]
source "$(dirname "$0")/setup.sh"
need_data

case ${1:-} in
accuracy)
  need_dynlp
  python bench/encoder/accuracy.py "${@:2}"
  ;;
setfit)
  need_dynlp
  # PyTorch is large, so it stays out of the shared environment.
  if [ -z "${SETFIT_PYTHON:-}" ]; then
    SETFIT_PYTHON=$CACHE/setfit/bin/python
    python -m venv "$CACHE/setfit"
    "$SETFIT_PYTHON" -m pip install --quiet setfit 'transformers<5'
  fi
  # dynlp finds ONNX Runtime in the shared environment.
  VIRTUAL_ENV=$CACHE/venv "$SETFIT_PYTHON" bench/encoder/finetune.py "${@:2}"
  ;;
*) python bench/encoder/compare.py "$@" ;;
esac
