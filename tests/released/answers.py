"""What a gateway says of its books, to be kept from a release and asked again of a later one."""


def answers(client):
    """`client` is an operator's, with the base address `/api/v1`."""

    def get(path, **query):
        response = client.get(path, params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def every(path):
        page = get(path, limit=1000)
        items = page["items"]
        while page["next"]:
            page = get(path, limit=1000, cursor=page["next"])
            items += page["items"]
        return items

    journal, closes = every("/journal"), get("/closes")["closes"]
    statements, diffs, earlier = {}, {}, {}
    for close in closes:
        month, version = close["month"], close["version"]
        entries = [e for e in journal[: close["position"]] if e["day"].startswith(month)]
        accounts = {leg["account"] for entry in entries for leg in entry["legs"]}
        for agent in (a.removeprefix("agent:") for a in accounts if a.startswith("agent:")):
            asked = {"agent": agent, "month": month, "version": version}
            statements[f"{month} {version} {agent}"] = get("/statement", **asked)
        if month in earlier:
            asked = {"month": month, "before": earlier[month], "after": version}
            diffs[f"{month} {earlier[month]} {version}"] = get("/diff", **asked)
        earlier[month] = version
    return {
        "results": {k["kind"]: every(f"/results/{k['kind']}") for k in get("/results")},
        "journal": journal,
        "rejections": every("/rejections"),
        "closes": closes,
        "statements": statements,
        "diffs": diffs,
    }
