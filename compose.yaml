services:
  wwtp-sim:
    build: .
    image: wwtp-sim
    restart: unless-stopped
    init: true
    ports:
      - "${WWTP_PUBLISH:-127.0.0.1:8050}:8050" # WWTP_PUBLISH=8050 opens it to the network
    environment: # each is passed on from the shell or from .env, if it is set there
      - WWTP_PUBLISH=${WWTP_PUBLISH:-127.0.0.1:8050} # on loopback, the server answers to no foreign name
      - WWTP_ACCESS_CODE
      - WWTP_ALLOWED_HOSTS
      - WWTP_EMBED_SITES
      - WWTP_PREFIX
      - WWTP_CAPACITY
      - WWTP_WORKERS
      - WWTP_IDLE_S
      - WWTP_KEEP_DAYS
      - WWTP_QUOTA_MB
      - WWTP_RATE
    volumes:
      - data:/data
    read_only: true
    tmpfs:
      - /tmp:size=512m,mode=1777 # the kernels, and uploads on their way in
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      options: { max-size: 10m, max-file: "3" }

volumes:
  data:
