"""Three seeded sources, and what pandas makes of them. It shares no code with the product."""

import json
from collections import Counter
from pathlib import Path
from random import Random

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from helpers import oracle

INPUTS = ["crm.csv", "orders.parquet", "tickets"]
OPTIONS = {
    "spaces": "crm,shop,help",
    "id": "customer_id,order_id,ticket",
    "define": [
        "mail=lower(trim(coalesce(email, buyer_email, requester.email)))",
        "tel=right(digits(coalesce(phone, requester.phone)), 7)",
    ],
    "key": ["mail", "tel"],
}


def write_sources(seed, count=120):
    """Gives all their rows as one frame, with each one's `space` and `id`."""
    random = Random(seed)

    def maybe(value, chance=0.6):
        return value if random.random() < chance else None

    def mail():
        spelt = random.choice(["p{}@x.org", " P{}@X.org", "p{}@x.ORG "])
        return maybe(spelt.format(random.randrange(count)), 0.8)

    def phone():
        spelt = random.choice(["555-{:04}", "+1 (555) {:04}", "555{:04}"])
        return maybe(spelt.format(random.randrange(2 * count)), 0.4)

    def shared():
        return {
            "name": maybe(random.choice(["Ann", "Bo", "Zoë", "Ann, Jr.", 'B "o"', "Annabel"])),
            "updated": maybe(f"2024-{random.randint(1, 3):02}-1{random.randrange(3)}", 0.8),
        }

    def ids():
        return random.sample(range(count // 2 + count), count)

    crm = [
        {"customer_id": str(n), "email": maybe((mail() or "").strip() or None, 1), "phone": phone()}
        | shared()
        | {"city": maybe(random.choice("ABC"))}
        for n in ids()
    ]
    orders = [
        {"order_id": n, "buyer_email": mail(), "spent": maybe(random.randint(-5, 99))} | shared()
        for n in ids()
    ]
    tickets = [
        {"ticket": f"T-{n}", "requester": {"email": mail(), "phone": phone()}}
        | shared()
        | {"spent": maybe(random.randint(0, 9)), "city": maybe(random.choice("BCD"), 0.3)}
        for n in ids()
    ]
    pd.DataFrame(crm).to_csv("crm.csv", index=False)
    pq.write_table(pa.Table.from_pylist(orders), "orders.parquet", row_group_size=50)
    Path("tickets").mkdir()
    for part in range(2):
        lines = (json.dumps(row) for row in tickets[part * 50 : 50 if not part else None])
        Path(f"tickets/{part}.jsonl").write_text("\n".join(lines))
    named = [("crm", "customer_id", crm), ("shop", "order_id", orders), ("help", "ticket", tickets)]
    rows = [row | {"space": s, "id": str(row[own])} for s, own, rows in named for row in rows]
    return labelled(pd.DataFrame(rows, dtype=object))


def labelled(frame):
    """With `component`, which is the least (id, space), and `component_size`."""
    frame = frame.where(frame.notna(), None)
    inner = pd.DataFrame([row or {} for row in frame["requester"]], dtype=object)
    mails = frame["email"].fillna(frame["buyer_email"]).fillna(inner["email"])
    phones = frame["phone"].fillna(inner["phone"])
    keys = mails.str.strip().str.lower(), phones.str.replace(r"\D", "", regex=True).str[-7:]
    frame["vertex"] = list(zip(frame["id"], frame["space"], strict=True))
    groups = (list(group) for key in keys for _, group in frame["vertex"].groupby(key))
    labels = dict(oracle([(g[0], v) for g in groups for v in g], frame["vertex"]))
    frame["component"] = frame["vertex"].map(labels.get)
    frame["component_size"] = frame["component"].map(Counter(labels.values()).get)
    return frame


def _commonest(values):
    return max(values, key=values.count)


RULES = {
    "fill": lambda values: values[0],
    "greatest": max,
    "least": min,
    "longest": lambda values: max(values, key=lambda value: len(str(value))),
    "commonest": _commonest,
    "sum": sum,
    "list": lambda values: list(dict.fromkeys(values)),
}


def golden(frame, prefer, rules):
    """The kept rows in their order, as dicts. `rules` has a name of `RULES` for some columns."""
    ranks = pd.DataFrame({"row": frame.index})
    for kind, name in (each.split(":") for each in prefer):
        ranked = frame["space"] != name if kind == "space" else frame[name].dropna()
        ranks[len(ranks.columns)] = ranked.rank(method="dense", ascending=kind != "greatest")
    ranks["id"], ranks["space"] = frame["id"], frame["space"]
    order = ranks.sort_values([*ranks.columns[1:], "row"], na_position="last").index
    kept = {}
    for _, group in frame.loc[order].groupby("component", sort=False):
        row = kept[group.index[0]] = group.iloc[0].to_dict()
        for name, rule in rules.items():
            values = [value for value in group[name] if _is_there(value)]
            if values:
                row[name] = RULES[rule](values)
            elif rule == "list":
                row[name] = []
    return [kept[row] for row in sorted(kept)]


def _is_there(value):
    return any(value.values()) if isinstance(value, dict) else value is not None
