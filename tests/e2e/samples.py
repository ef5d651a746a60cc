"""The server's metrics, as numbers."""


def scrape(server):
    status, _, content = server.request("GET", "/metrics")
    assert status == 200
    return content.decode()


def samples(server):
    """Values by series, each written as in the text but without `stillpoint_`."""
    pairs = [line.removeprefix("stillpoint_").rsplit(" ", 1)
             for line in scrape(server).split("\n") if line and not line.startswith("#")]
    assert len(dict(pairs)) == len(pairs), "a series is given twice"
    return {series: float(value) for series, value in pairs}
