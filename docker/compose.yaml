# A simulated person drives a toy: docker compose -f docker/compose.yaml up --build
#
# The three running containers share one network namespace that has only loopback, so neither LSL
# nor ZeroMQ can be reached from outside, and no keys are needed.
name: bci-stream

x-common: &common
  build: { context: .., dockerfile: docker/Dockerfile }
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["data:/data"]
  environment: { LSLAPICFG: /opt/bci/share/loopback.cfg }

services:
  train:
    <<: *common
    network_mode: none
    healthcheck: { disable: true }
    command:
      - sh
      - -ec
      - |
        test -f person.bci && exit
        bci-stream simulate imagery -o calibration.fif --seed 0
        bci-stream simulate imagery -o session.fif --seed 1
        bci-stream train imagery calibration.fif -o person.bci

  service:
    <<: *common
    network_mode: none
    depends_on: { train: { condition: service_completed_successfully } }
    command: [bci-stream, run, person.bci, --stream, person]

  replay:
    <<: *common
    network_mode: "service:service"
    healthcheck: { disable: true }
    depends_on: { service: { condition: service_healthy } }
    command: [bci-stream, replay, session.fif, --name, person, --loop, --wait]

  controller:
    <<: *common
    network_mode: "service:service"
    healthcheck: { disable: true }
    depends_on: { service: { condition: service_healthy } }
    command: [python, /opt/bci/share/toy.py]

volumes:
  data:
