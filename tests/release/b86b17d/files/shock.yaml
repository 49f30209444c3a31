kind: shock
horizon: 10
shortest_downtime_hours: 3
downtime_sd_hours: 0.5
