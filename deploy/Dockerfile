# One image for every service. Build it from the repository's root:
#   docker build -f deploy/Dockerfile -t tula:0.1.0 .
FROM python:3.11-slim-trixie AS build
WORKDIR /source
RUN python -m venv /opt/tula
COPY pyproject.toml requirements.lock README.md ./
COPY libs libs
COPY schemas schemas
COPY services services
# As a constraint, the lock file pins what the services need and adds no development tool.
RUN /opt/tula/bin/pip install --no-cache-dir --constraint requirements.lock ".[network]"

FROM python:3.11-slim-trixie
RUN useradd --uid 10001 --user-group --no-log-init --no-create-home --home-dir /tmp tula \
    && install --directory --owner tula --group tula /var/lib/tula
COPY --from=build /opt/tula /opt/tula
ENV PATH=/opt/tula/bin:$PATH PYTHONUNBUFFERED=1 TULA_HOST=0.0.0.0
USER 10001:10001
WORKDIR /var/lib/tula
EXPOSE 8080
ENTRYPOINT ["tula"]
CMD ["--help"]
