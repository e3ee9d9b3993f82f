"""The board description: every pin, component value and limit, in SI units.

The firmware runs from it and copies it into each record; the emulator is wired by it.
docs/hardware.md draws the circuit.
"""

BOARD: dict = {
    "name": "reference-1",
    "pins": {
        "telemetry": 0,
        "tc2_ready": 1,
        "spi_sck": 2,
        "spi_mosi": 3,
        "spi_miso": 4,
        "converter_select": 5,
        "converter_ready": 6,
        "heater": 7,
        "monitor": 8,
        "auxiliary": 9,
        "card_sck": 10,
        "card_mosi": 11,
        "card_miso": 12,
        "card_select": 13,
        "keepalive": 14,
        "tc0_select": 15,
        "tc1_select": 17,
        "i2c_sda": 20,
        "i2c_scl": 21,
        "tc2_select": 22,
        "tc0_ready": 26,
        "tc1_ready": 27,
        "trigger": 28,
    },
    # The pins of the I2C expander. All are active low, but for the stage's and `interlock_alive`.
    "expander": {
        "button": 0,
        "arm": 1,
        "stage_step": 2,
        "stage_direction": 3,
        "auxiliary_permit": 4,
        "auxiliary_live": 5,
        "drive_live": 6,
        "interlock_alive": 7,
    },
    "spi": {"bus": 0, "clock": 4_000_000},
    "i2c": {"bus": 0, "clock": 400_000, "dac_address": 0x60, "display_address": 0x3C, "expander_address": 0x20},
    "card": {"bus": 1, "clock": 12_000_000},
    # In bytes: the RAM that holds a step's samples, and a Pico's flash less the firmware.
    "storage": {"spool": 40_960, "flash": 1_150_000},
    "mains": 50,
    "thermocouples": ["tc0", "tc1", "tc2"],
    # Positive and negative input of the ADS1263: 0 to 9 are AIN0 to AIN9, 11 and up are internal.
    "channels": {
        "bridge": [0, 1],
        "supply": [2, 3],
        "sensor": [0, 4],
        "current": [6, 5],
        "lead": [5, 0],
        "emf": [8, 9],
        "die_temperature": [11, 11],
        "analog_supply": [12, 12],
        "test": [14, 14],
    },
    "resistors": {
        "reference": 13.0,
        "series": 2700.0,
        # The bridge's fixed half, from the top down. `supply` is read across the inner two.
        "upper_outer": 2000.0,
        "upper_inner": 500.0,
        "lower_inner": 500.0,
        "lower_outer": 2000.0,
        # Dividers across the sensor and the reference resistor, read across the tap.
        "sensor_tap": 5000.0,
        "sensor_drop": 20000.0,
        "current_tap": 5000.0,
        "current_drop": 20000.0,
    },
    "drive": {"full_scale": 12.288, "settling_time": 0.15, "switch_resistance": 0.03, "expiry": 0.68},
    "converter": {"reference": 2.5, "analog_supply": 5.0},
    # `tcr` is the polynomial for (1/R) dR/dT in powers of (T - temperature), constant term first.
    "sensor": {
        "radius": 6.403e-3,
        "rings": 16,
        "resistance": 13.0,
        "heat_capacity": 0.0125,
        "temperature": 293.15,
        "tcr": [4.8e-3, -1.304e-5, 3.86e-8, -1.1e-10],
    },
    "stage": {"step": 5e-6, "travel": 20_000, "fastest": 400},
    "limits": {
        "power": 2.5,
        "rise": 50.0,
        "temperature": 400.0,
        "thermocouple": 2000.0,
        "heater_time": 3600.0,
        "auxiliary_time": 600.0,
    },
}

# What a board's flash holds. The scripts come from the first package, and lie in the root.
PACKAGES = ("heatpulse_firmware", "heatpulse_protocol")
STARTUP_SCRIPTS = ("boot.py", "main.py")
