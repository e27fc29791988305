# dnsdist, two graftd nodes, a shared cache and a primary. docs/fleet.md explains it.
x-node: &node
  image: graftd
  build:
    context: ../..
    dockerfile: docker/Dockerfile
  restart: unless-stopped
  # The nodes differ only in the identity that they give.
  command:
    - sh
    - -c
    - sed "s/NODE/$$HOSTNAME/" /etc/graftd/node.toml >/run/graftd/node.toml && exec graftd --config /run/graftd/node.toml

services:
  dnsdist:
    image: powerdns/dnsdist-19
    restart: unless-stopped
    environment:
      LISTEN: 0.0.0.0:5300
      NODES: 172.28.53.11:5335 172.28.53.12:5335
    # Name a private address of this host, never all of them.
    ports:
      - "${GRAFTD_ADDRESS:-127.0.0.1}:53:5300/udp"
      - "${GRAFTD_ADDRESS:-127.0.0.1}:53:5300/tcp"
    volumes: ["./dnsdist.conf:/etc/dnsdist/dnsdist.conf:ro"]
    networks: {fleet: {ipv4_address: 172.28.53.2}}

  node-a:
    <<: *node
    hostname: node-a
    volumes: ["./node.toml:/etc/graftd/node.toml:ro", "state-a:/var/lib/graftd"]
    networks: {fleet: {ipv4_address: 172.28.53.11}}

  node-b:
    <<: *node
    hostname: node-b
    volumes: ["./node.toml:/etc/graftd/node.toml:ro", "state-b:/var/lib/graftd"]
    networks: {fleet: {ipv4_address: 172.28.53.12}}

  cache:
    image: valkey/valkey:8
    restart: unless-stopped
    command: [valkey-server, --save, "", --maxmemory, 1gb, --maxmemory-policy, allkeys-lfu]
    networks: {fleet: {ipv4_address: 172.28.53.3}}

  primary:
    image: cznic/knot
    restart: unless-stopped
    command: [knotd, --config, /config/knot.conf]
    volumes: ["./primary:/config:ro"]
    networks: {fleet: {ipv4_address: 172.28.53.4}}

networks:
  fleet:
    ipam:
      config: [{subnet: 172.28.53.0/24}]

volumes:
  state-a:
  state-b:
