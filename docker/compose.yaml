services:
  graftd:
    image: graftd
    build:
      context: ..
      dockerfile: docker/Dockerfile
    restart: unless-stopped
    # Name a private address of this host, never all of them: Docker's proxy can make anyone's query seem to
    # come from a private one.
    ports:
      - "${GRAFTD_ADDRESS:-127.0.0.1}:53:5335/udp"
      - "${GRAFTD_ADDRESS:-127.0.0.1}:53:5335/tcp"
    volumes:
      - state:/var/lib/graftd
      # The folder, since an editor may replace the file. Zones and lists can lie beside it.
      - .:/etc/graftd:ro
    tmpfs:
      - /run/graftd:uid=953,gid=953,mode=700
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 1m

volumes:
  state:
