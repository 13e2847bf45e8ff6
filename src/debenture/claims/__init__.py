"""What the engines share: schedules, default-free prices, barriers and the waterfall."""
