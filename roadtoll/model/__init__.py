"""What a user describes: roads, classes, tolls, demand and the scenario."""
