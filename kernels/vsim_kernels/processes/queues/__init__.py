"""Open queues: recursions from job to job, and an event loop for what they cannot do."""
