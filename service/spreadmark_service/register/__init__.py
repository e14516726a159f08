"""The register: masters, a ledger of the copies that were sent, and the keys that marked them."""
