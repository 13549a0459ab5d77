"""What the service's jobs keep: health, the outbox, reports and studies."""
