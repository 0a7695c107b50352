"""What is played: flat columns, state snapshots, clips and routing. Pure."""
