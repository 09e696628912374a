# Both of Baton's binaries, statically linked, in an otherwise empty image.
#
#   docker build -f deploy/Dockerfile -t baton .
#
# BUILDER is any Linux image with Rust 1.95 or later, a C compiler and glibc 2.34 or later.
ARG BUILDER=rust:1.95-bookworm

FROM ${BUILDER} AS build
WORKDIR /baton
COPY . .
RUN mkdir -p /image/usr/local/bin \
 && for binary in party noisy-proxy; do \
        cargo rustc --release --locked --bin "$binary" -- -C target-feature=+crt-static -C strip=symbols \
        && cp "${CARGO_TARGET_DIR:-target}/release/$binary" /image/usr/local/bin/ \
        || exit 1; \
    done
# A new volume takes the owner of the folder that it covers. These are docker-compose.yml's.
RUN for host in proxy party-1 party-2 party-3 party-4 party-5; do mkdir -p "/volumes/$host"; done \
 && mkdir -m 1777 /image/tmp

FROM scratch
COPY --from=build /image /
COPY --from=build --chown=65532:65532 /volumes /cluster
COPY --from=build --chown=65532:65532 /volumes /journals
ENV PATH=/usr/local/bin
USER 65532:65532
WORKDIR /cluster
CMD ["party", "--help"]
