"""The messages between the firmware's process and the bench. Times are virtual microseconds."""

# operation, time, the watchdog's deadline (0 if it is off), argument, sizes of the payload and of unread input
REQUEST = "<BQQQHH"
# time, horizon, flags, room in the USB FIFO, its last packet's size; pins that are driven and that are high, a bit
# each; sizes of host input, of stamps, of the converter's replies and of data
REPLY = "<QQBHBIIHHIH"

# These three get no reply, which spares a round trip.
PIN = 0
SPI_MODE = 1
UART = 2

# The argument is the bus.
SPI = 3
I2C_WRITE = 4
I2C_READ = 5
USB_WRITE = 6
# Until the time in the argument.
SLEEP = 7
RESET = 8
# The argument is the address; for a read, with the size above its low 32 bits.
FLASH_READ = 9
FLASH_PROGRAM = 10
FLASH_ERASE = 11
# The argument is twice the channel, plus one if its pin's pull-down is on.
ADC = 12
# On the converter's own bus.
SOFT_SPI = 13
# The argument is four times a pin, plus what is to be done when it falls: nothing, STAMP or READ.
WATCH = 14
STAMP, READ = 1, 2

NOT_ACKNOWLEDGED = 1
RAISE_EXCEPTION = 2
RAISE_INTERRUPT = 4
USB_SUSPENDED = 8
