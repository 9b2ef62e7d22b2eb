# Any Debian 12 images with Go 1.26 and Node.js 24 will do. test/cluster/image/ makes its own, to build offline.
ARG GO_IMAGE=golang:1.26-bookworm
ARG BUILD_IMAGE=node:24-bookworm-slim
ARG RUNTIME_IMAGE=node:24-bookworm-slim

# Static, because they run on the node and not in this image.
FROM ${GO_IMAGE} AS companions
WORKDIR /src
COPY cmd/companions/go.mod cmd/companions/go.sum ./
RUN CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o /plugins/ tool

FROM ${BUILD_IMAGE} AS libraries
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --omit=dev --no-audit --no-fund

FROM ${BUILD_IMAGE} AS build
RUN apt-get update && apt-get install -y --no-install-recommends clang libbpf-dev libc6-dev make musl-tools
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --no-audit --no-fund
COPY . .
RUN make --assume-old=node_modules/.package-lock.json build

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.title=trill-cni org.opencontainers.image.licenses=Apache-2.0
RUN apt-get update && apt-get install -y --no-install-recommends libbpf1 nftables \
    && rm -rf /var/lib/apt/lists/* \
    && ln -s /opt/trill/dist/cmd/trill.js /usr/local/bin/trill
COPY --from=companions /plugins /opt/trill/dist/plugins
COPY --from=libraries /src/node_modules /opt/trill/node_modules
COPY package.json LICENSE /opt/trill/
COPY --from=build /src/dist /opt/trill/dist
ENTRYPOINT ["trill"]
CMD ["--help"]
