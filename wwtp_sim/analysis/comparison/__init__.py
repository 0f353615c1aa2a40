"""Several controllers under the same conditions."""
