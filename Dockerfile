# The image is for use with a ClickHouse server. It holds no embedded engine.
FROM --platform=$BUILDPLATFORM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION=development
RUN GOOS=$TARGETOS GOARCH=$TARGETARCH GOFLAGS=-trimpath make build VERSION=$VERSION

# The commands link against glibc, through which they would load that engine.
FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/ /usr/local/bin/
USER 65532:65532
WORKDIR /tmp
CMD ["ingest", "run"]
