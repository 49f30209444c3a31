"""A small run of every command, in a copy of the stored files, by the release that added it."""

RUNS = {
    "782b508": {
        "assess": "assess village.yaml --wind 35 --samples 3 --out out",
        "assess-config": "assess --config config.yaml",
        "audit": "audit village.yaml --agents priority --episodes 1 --out out",
        "audit-fails": "audit weak.yaml --agents passive --episodes 1 --strict --out out",
        "benchmark": "benchmark Restore13 --episodes 1 --out out",
        "check": "check village.yaml",
        "check-fails": "check weak.yaml",
        "demand": "demand village.yaml --samples 2 --keep 1 --hours 2 --out out",
        "demos": "demos village.yaml --expert priority --episodes 1 --dataset new-v0 --out out",
        "evaluate": "evaluate village.yaml --agents priority,hindsight --episodes 1 --out out",
        "generate": "generate --buses 6 --gas-nodes 3 --heat-nodes 4 --out out/case.yaml",
        "harden": "harden village.yaml --threat threat.yaml --budget 1 --horizon 4 --event-hour 1 "
        "--tries 5 --out out",
        "import": "import feeder.m --profiles meters.csv --out out/case.yaml",
        "leaderboard": "leaderboard --board board.yaml --agents all --page out/page.md --out out",
        "list": "list",
        "plan": "plan hub.yaml --hazard shock.yaml --limits limits.yaml --scenarios 2 --days 1 "
        "--fresh 1 --curve 2 --out out",
        "plan-infeasible": "plan hub.yaml --hazard long-shock.yaml --limits limits.yaml "
        "--scenarios 1 --days 1 --fresh 0 --curve none --out out",
        "report": "report evaluation.json --out out",
        "restore": "restore --steps 3 --budget 1 --samples 4 --out out",
        "schema": "schema --out out/case.schema.json",
        "train": "train village.yaml --algorithm bc --dataset village-v0 --epochs 1 --hidden 4 "
        "--layers 1 --validation 1 --out out",
    },
    "b86b17d": {
        "demand-damage": "demand village.yaml --damage e1-e2 --hours 1 --minimum 0.2 "
        "--relative-classes --export out/day.lp --out out",
        "evaluate-states": "evaluate shortage.yaml --agents rationing,reference --episodes 1 "
        "--time-limit 0 --engine highs --out out",
        "export": "export village.yaml --seed 1 --out out/model.mps",
        "harden-plan": "harden village.yaml --faults 1 --plan e1-e2 --horizon 2 --event-hour 1 "
        "--tries 0 --export out/day.lp --out out",
        "import-opendss": "import feeder.dss --out out/case.yaml",
        "plan-shares": "plan sized-hub.yaml --hazard shock.yaml --limits limits.yaml --scenarios 1 "
        "--days 1 --fresh 0 --curve none --shares --export out/hub.lp --out out",
        "report-states": "report shortage-evaluation.json --out out",
        "restore-outside": "restore --steps 2 --budget 0 --samples 2 --test outside "
        "--export out/start.lp --out out",
        "train-graph": "train village.yaml --algorithm ppo --rounds 1 --steps 96 --members 2 "
        "--peers 2 --hidden 4 --layers 1 --validation 1 --out out",
    },
}
