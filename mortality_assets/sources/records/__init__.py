"""Policy records, streamed into exposure with every record accounted for."""
