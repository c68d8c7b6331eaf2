# Set LIMEN_TOKEN, RAY_AUTH_TOKEN and POSTGRES_PASSWORD to three long secrets, then:
#   docker compose up --build --scale worker=4
name: limen

x-limen: &limen
  build: .
  # Solvers get SIGTERM and 10 s to return their licences, which Docker's own 10 s would cut short.
  stop_grace_period: 45s
  restart: unless-stopped
  # Ray's object store takes 512 MiB of /dev/shm, where Docker gives 64.
  shm_size: 1gb

x-ray: &ray
  LIMEN_RAY_ADDRESS: head:6379
  RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN to a long secret}

x-health: &health
  interval: 10s
  timeout: 10s
  start_period: 60s

services:
  coordinator:
    <<: *limen
    command: [limen, serve, --host, 0.0.0.0, --simulators, /simulators]
    environment:
      <<: *ray
      LIMEN_TOKEN: ${LIMEN_TOKEN:?set LIMEN_TOKEN to a long secret}
      LIMEN_DATABASE: postgresql://limen@database/limen
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a long secret}
    ports:
      # For other machines, put a proxy with TLS in front, or drop the first part.
      - 127.0.0.1:8000:8000
    networks: [cluster, store]
    volumes:
      - coordinator:/data
      - ./deploy/simulators:/simulators:ro
    depends_on:
      database: {condition: service_healthy}
      head: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/healthz', trust_env=False).raise_for_status()"]

  head:
    <<: *limen
    command: [limen, node, --head, --workers, "0"]
    environment: *ray
    networks: [cluster]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import socket; socket.create_connection(('head', 6379))"]

  worker:
    <<: *limen
    command: [limen, node, --workers, "${WORKER_SLOTS:-1}"]
    environment: *ray
    # Simulators run here, so this has no way to the database.
    networks: [cluster]
    volumes:
      # Failed runs' folders, in a volume of each worker's own.
      - /data
    depends_on:
      head: {condition: service_healthy}
    deploy:
      replicas: 2
    healthcheck:
      <<: *health
      test: [CMD, sh, -c, "grep -qsx raylet /proc/[0-9]*/comm"]

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: limen
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a long secret}
    networks: [store]
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, database, --username, limen]

networks:
  cluster:
  store: {internal: true}

volumes:
  coordinator:
  database:
