"""The large buffers. They are made before anything else loads, because the heap is never compacted."""

import gc

from micropython import RingIO

from heatpulse_protocol.messages import CONVERTER_SAMPLE_SIZE, MAX_FRAME_SIZE

# The queue to the host gets what the rest can spare.
_KEPT_FREE = 165 * 1024
gc.collect()
QUEUE_SIZE = min(max(gc.mem_free() - _KEPT_FREE, 14 * 1024), 128 * 1024)
QUEUE = RingIO(QUEUE_SIZE)
# 140 ms at 7200 samples a second, which is several garbage collections.
ADC1_RING = bytearray(1024 * CONVERTER_SAMPLE_SIZE)
# As many as a frame holds, since each frame costs milliseconds whatever its size.
ADC1_BLOCK = bytearray(400 * CONVERTER_SAMPLE_SIZE)
# A frame is packed here, then stuffed in place: the output starts this far ahead and never catches up.
STUFFING_ROOM = MAX_FRAME_SIZE // 254 + 4
FRAME = bytearray(STUFFING_ROOM + MAX_FRAME_SIZE)
INCOMING = bytearray(MAX_FRAME_SIZE)
