"""The messages between the firmware's process and the bench. Times are virtual microseconds."""

# operation, time, the watchdog's deadline (0 if it is off), argument, sizes of the payload and of unread input
REQUEST = "<BQQQHH"
# time, horizon, flags, room in the USB FIFO, pins that fell (a bit each), sizes of host input and of data
REPLY = "<QQBHIHH"

# These two get no reply, which spares a round trip.
PIN = 0
SPI_MODE = 1

SPI = 2
I2C_WRITE = 3
I2C_READ = 4
USB_WRITE = 5
# Until the time in the argument, or the next falling edge.
SLEEP = 6
RESET = 7

NOT_ACKNOWLEDGED = 1
RAISE_EXCEPTION = 2
RAISE_INTERRUPT = 4
