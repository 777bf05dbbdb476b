# One image for every Airflow part. Build it from the checkout's root:
#   docker build -f infra/Dockerfile -t dva .
FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv
ENV UV_PROJECT_ENVIRONMENT=/opt/dva
WORKDIR /source
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-dev --extra airflow --no-install-project
COPY README.md ./
COPY dags dags
COPY sql sql
COPY forecasting forecasting
COPY dva_pipeline dva_pipeline
RUN uv sync --frozen --no-dev --extra airflow --no-editable

FROM python:3.11-slim
COPY --from=build /opt/dva /opt/dva
COPY dags /opt/dags
# Group 0 may write, so that the image also runs as the user who owns the workspace.
RUN useradd --uid 50000 --gid 0 --home-dir /airflow airflow \
    && mkdir -p /airflow/logs /shared /workspace \
    && chown -R airflow:0 /airflow /shared /workspace \
    && chmod -R g+rwX /airflow /shared /workspace
ENV PATH=/opt/dva/bin:$PATH \
    HOME=/airflow \
    USER=airflow \
    AIRFLOW_HOME=/airflow \
    AIRFLOW__CORE__DAGS_FOLDER=/opt/dags \
    AIRFLOW__CORE__LOAD_EXAMPLES=False \
    DVA_WORKSPACE=/workspace
USER airflow
WORKDIR /airflow
CMD ["airflow", "version"]
