# From the top of the checkout: docker build -f docker/Dockerfile -t graftd .
ARG BASE=debian:12-slim

FROM $BASE AS build
WORKDIR /src
COPY scripts/deps scripts/
RUN scripts/deps build && apt-get install -qq --no-install-recommends dpkg-dev file
COPY . .
ARG CMAKE_OPTIONS=
RUN cmake -B build -G Ninja $CMAKE_OPTIONS \
    && cmake --build build --parallel "$(nproc)" --target graftd graftctl \
    && cpack --config build/CPackConfig.cmake

FROM $BASE
COPY --from=build /src/build/graftd_*.deb /tmp/
# The user has a fixed number, so that a volume outlives the image.
RUN groupadd --system --gid 953 graftd \
    && useradd --system --uid 953 --gid 953 --home-dir /var/lib/graftd --shell /usr/sbin/nologin graftd \
    && install -d -o graftd -g graftd -m 700 /var/lib/graftd /run/graftd \
    && apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends /tmp/graftd_*.deb ca-certificates \
    && apt-get clean \
    && rm -rf /tmp/graftd_*.deb /var/lib/apt/lists/*
COPY docker/graftd.toml /etc/graftd/graftd.toml
RUN chmod 644 /etc/graftd/graftd.toml

# graftd and graftctl find their folders by these, whatever configuration is mounted.
ENV STATE_DIRECTORY=/var/lib/graftd RUNTIME_DIRECTORY=/run/graftd
USER 953:953
VOLUME /var/lib/graftd
EXPOSE 5335/udp 5335/tcp
HEALTHCHECK --interval=30s --timeout=10s --start-period=5m CMD ["graftctl", "status"]
CMD ["graftd", "--config", "/etc/graftd/graftd.toml"]
