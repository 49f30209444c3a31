# Too long for any battery that hub.yaml allows.
kind: shock
horizon: 20
shortest_downtime_hours: 16
