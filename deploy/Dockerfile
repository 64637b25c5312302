# Build from the repository's root: docker build -f deploy/Dockerfile -t embalse:1.1.0 .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY shared shared
COPY services services
RUN python -m venv --without-pip /opt/embalse
RUN python -m pip --python /opt/embalse/bin/python install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
RUN groupadd --gid 10001 embalse \
    && useradd --uid 10001 --gid embalse --no-create-home --home-dir /var/lib/embalse embalse \
    && install -d -o embalse -g embalse /var/lib/embalse
COPY --from=build /opt/embalse /opt/embalse
ENV PATH=/opt/embalse/bin:$PATH EMBALSE_DATA=/var/lib/embalse PYTHONUNBUFFERED=1
# By number, so that Kubernetes can check that it is not root.
USER 10001:10001
WORKDIR /var/lib/embalse
EXPOSE 8080 9460
CMD ["embalse", "--help"]
