"""Shore control: surveying and adjusting the stations that every fix depends on."""
