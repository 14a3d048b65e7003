"""The main job: from the logs of one tag or many to their tracks, and a summary."""
