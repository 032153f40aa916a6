FROM golang:1.26 AS source
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .

FROM source AS build
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.release=$VERSION" -o /out/dynlp ./cmd/dynlp

FROM nvidia/cuda:12.6.3-devel-ubuntu24.04 AS build-cuda
COPY --from=source /usr/local/go /usr/local/go
COPY --from=source /go /go
COPY --from=source /src /src
WORKDIR /src
ENV GOPATH=/go PATH=/usr/local/go/bin:$PATH
ARG VERSION
RUN propagate/cuda/go.sh build -trimpath -ldflags "-s -w -X main.release=$VERSION" -o /out/dynlp ./cmd/dynlp

FROM python:3.12-slim AS onnxruntime
ARG TARGETARCH
COPY scripts/onnxruntime.sh /
RUN /onnxruntime.sh "linux/${TARGETARCH:-$(dpkg --print-architecture)}" /out

FROM python:3.12-slim AS onnxruntime-cuda
COPY scripts/onnxruntime.sh /
RUN /onnxruntime.sh cuda /out

# docker build --target cuda. The NVIDIA Container Toolkit lends it the host's driver.
# The base brings cuBLAS and cuDNN, which an encoder needs on the GPU.
FROM nvidia/cuda:12.6.3-cudnn-runtime-ubuntu24.04 AS cuda
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates wget && rm -rf /var/lib/apt/lists/* \
  && useradd --uid 10001 dynlp && mkdir -p /var/lib/dynlp && chown dynlp /var/lib/dynlp
COPY --from=onnxruntime-cuda /out /usr/local/lib
COPY --from=build-cuda /out/dynlp /usr/local/bin/dynlp
USER 10001
WORKDIR /var/lib/dynlp
VOLUME /var/lib/dynlp
ENV DYNLP_STATE=/var/lib/dynlp/state DYNLP_HTTP=0.0.0.0:8080 HF_HOME=/var/lib/dynlp/huggingface NVIDIA_DRIVER_CAPABILITIES=compute
EXPOSE 8080
HEALTHCHECK --interval=10s CMD ["wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8080/healthz"]
ENTRYPOINT ["dynlp"]
CMD ["run"]

# The default. ONNX Runtime needs glibc, and the health check wget.
FROM debian:12-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates libstdc++6 wget && rm -rf /var/lib/apt/lists/* \
  && useradd --uid 10001 dynlp && mkdir -p /var/lib/dynlp && chown dynlp /var/lib/dynlp
COPY --from=onnxruntime /out /usr/local/lib
COPY --from=build /out/dynlp /usr/local/bin/dynlp
USER 10001
WORKDIR /var/lib/dynlp
VOLUME /var/lib/dynlp
ENV DYNLP_STATE=/var/lib/dynlp/state DYNLP_HTTP=0.0.0.0:8080 HF_HOME=/var/lib/dynlp/huggingface
EXPOSE 8080
HEALTHCHECK --interval=10s CMD ["wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8080/healthz"]
ENTRYPOINT ["dynlp"]
CMD ["run"]
