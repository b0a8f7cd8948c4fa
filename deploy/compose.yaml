# A cluster on one machine. HOTSCAN_FOLDER is mounted as the working folder; docs/clusters.md has the command.
name: hotscan

x-hotscan: &hotscan
  image: hotscan
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  volumes:
    - ${HOTSCAN_FOLDER:?name the folder with your data}:/data

services:
  scheduler:
    <<: *hotscan
    command: [dask, scheduler]
    ports:
      - 127.0.0.1:8787:8787 # the dashboard; the scheduler itself is not published

  worker:
    <<: *hotscan
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GB, --no-dashboard]
    depends_on: [scheduler]
    deploy:
      replicas: 2

  hotscan:
    <<: *hotscan
    entrypoint: [hotscan]
    depends_on: [scheduler, worker]
    profiles: [client]
