"""The moves: ruin, recreate and tidy; and the reordering of tours by segments and chains."""
