"""The raw requests of `party --exec`, with no package: the largest input goes twice round a ring.

party local --parties 3 --exec "python3 examples/largest.py" \
    --input 1=17 --input 2=4000 --input 3=256 --adversary mixed
"""

import json
import sys

for line in sys.stdin:
    request = json.loads(line)
    op = request["op"]
    reply: dict[str, object]
    if op == "schedule":
        n = request["parties"]
        hops = [{"from": r % n + 1, "to": (r + 1) % n + 1, "bits": 16} for r in range(2 * n)]
        reply = {"schedule": [[hop] for hop in hops]}
    elif op == "start":
        reply = {"state": int(request["input"])}
    elif op == "send":
        reply = {"bits": format(request["state"], "016b")}
    elif op == "receive":
        reply = {"state": max(request["state"], int(request["bits"], 2))}
    else:
        reply = {"output": str(request["state"])}
    print(json.dumps(reply), flush=True)
