"""Tracks and survival curves from their definitions, with sets. A frame is a list of clusters."""


def choice(cluster, others):
    """The other cluster that shares most members; of equal ones, that with the lowest member."""
    sharing = [other for other in others if cluster & other]
    return max(sharing, key=lambda other: (len(cluster & other), -min(other)), default=None)


def tracks(frames):
    """The rows of tracks.csv by track, and for each frame the track of each cluster."""
    rows, numbers = [], []
    for k, clusters in enumerate(frames):
        numbers.append({})
        for cluster in sorted(clusters, key=min):
            parent = choice(cluster, frames[k - 1]) if k else None
            if parent and choice(parent, clusters) == cluster:
                row = rows[numbers[k - 1][parent]]
            else:
                start = "open" if k == 0 else "split" if parent else "birth"
                row = {"track": len(rows), "first_frame": k, "max_size": 0, "start": start}
                row["parent"] = numbers[k - 1][parent] if parent else ""
                rows.append(row)
            row |= {
                "last_frame": k,
                "max_size": max(row["max_size"], len(cluster)),
                "last": cluster,
            }
            numbers[k][cluster] = row["track"]
    for row in rows:
        k, cluster = row["last_frame"] + 1, row.pop("last")
        heir = choice(cluster, frames[k]) if k < len(frames) else None
        row["end"] = "open" if k == len(frames) else "merge" if heir else "death"
        row["heir"] = numbers[k][heir] if heir else ""
    return rows, numbers


def kaplan_meier(rows):
    """By lag, for as long as a track of known age is at risk."""
    known = [row for row in rows if row["start"] != "open"]
    ends = [r["last_frame"] - r["first_frame"] + 1 for r in known if r["end"] != "open"]
    cuts = [r["last_frame"] - r["first_frame"] for r in known if r["end"] == "open"]
    curve, survival = [], 1.0
    while at_risk := sum(lag >= len(curve) for lag in ends + cuts):
        survival *= 1 - ends.count(len(curve)) / at_risk
        curve.append(survival)
    return curve


def link_survival(links):
    """`links` is a set for each frame."""
    curve = []
    for lag in range(len(links)):
        origins = range(len(links) - lag)
        if total := sum(len(links[t]) for t in origins):
            curve.append(
                sum(len(set.intersection(*links[t : t + lag + 1])) for t in origins) / total
            )
    return curve
