"""Settings, validated once into typed objects."""
