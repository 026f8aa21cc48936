# A coordinator, two servers and some workers. `make compose` runs one job on them.
#
#   SNAPGRAD_TOKEN    the shared secret; required
#   SNAPGRAD_DATA     the data, in the volume
#   SNAPGRAD_WORKERS  how many workers start; `up --scale worker=N` adds more
#   SNAPGRAD_FLAGS    more of the coordinator's flags

x-process: &process
  image: snapgrad
  build: .
  environment:
    SNAPGRAD_TOKEN: ${SNAPGRAD_TOKEN:?set it to a secret, or run make compose}
  networks: [private]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck:
    test: [CMD, /snapgrad, admin, health, ":9100"]
    interval: 5s
    timeout: 6s

services:
  coordinator:
    <<: *process
    command: >-
      coordinator ${SNAPGRAD_DATA:-synthetic.svm} -o trained.model --checkpoint checkpoints --resume
      --workers ${SNAPGRAD_WORKERS:-3} --servers 2 --listen 0.0.0.0:4222 --metrics :9100 ${SNAPGRAD_FLAGS:-}
    volumes: ["data:/data"]
    tmpfs: [/tmp] # the embedded NATS wants a folder

  server:
    <<: *process
    command: server --nats coordinator:4222 --metrics :9100
    deploy:
      replicas: 2

  worker:
    <<: *process
    # Containers cannot see which cores the others have taken.
    command: worker --nats coordinator:4222 --metrics :9100 --no-pin
    volumes: ["data:/data:ro"]
    deploy:
      replicas: ${SNAPGRAD_WORKERS:-3}

networks:
  private:
    internal: true

volumes:
  data:
