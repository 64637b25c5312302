"""Quix Streams: state in RocksDB with its changelog, and exactly-once on."""

from quixstreams import Application

from benchmarks.peers import job

app = Application(
    broker_address=job.BROKER,
    consumer_group=f"{job.PREFIX}.quix",
    auto_offset_reset="earliest",
    processing_guarantee="exactly-once",
    # Its default of five seconds would leave it idle after the last event, with the clock running.
    commit_interval=1.0,
    loglevel="WARNING",
)
metering, availability = (
    app.dataframe(app.topic(name, value_deserializer="bytes")) for name in job.INPUTS
)
indices = metering.concat(availability).apply(job.step, stateful=True).filter(bool)
indices.to_topic(app.topic(job.OUTPUT))
app.run()
