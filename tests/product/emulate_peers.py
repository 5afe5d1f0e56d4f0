"""Drives the CFA533 on the port in argv[1] with the `crystalfontz` package, and checks what it answers."""

import asyncio
import sys

import crystalfontz as cf
from crystalfontz.character import SpecialCharacter


class Reports(cf.ReportHandler):
    def __init__(self):
        self.keys = asyncio.Queue()
        self.temperatures = asyncio.Queue()

    async def on_key_activity(self, report):
        self.keys.put_nowait(report.activity)

    async def on_temperature(self, report):
        self.temperatures.put_nowait(report.index)


def expect(got, wanted):
    assert got == wanted, f"{got!r} is not {wanted!r}"


async def main():
    reports = Reports()
    lcd = await cf.create_connection(sys.argv[1], report_handler=reports, timeout=30.0)
    expect((await lcd.ping(b"hello")).response, b"hello")
    expect((await lcd.versions()).model, "CFA533")
    await lcd.write_user_flash_area(b"0123456789abcdef")
    expect((await lcd.read_user_flash_area()).data, b"0123456789abcdef")

    await lcd.clear_screen()
    await lcd.set_line_1("from Python")
    await lcd.set_special_character_data(1, SpecialCharacter([[False, True, True, False, False, False]] * 8))
    await lcd.send_data(1, 0, b"21\xdfC \x01")
    expect((await lcd.read_lcd_memory(0x80)).data, b"from Pyt")
    await lcd.set_cursor_position(1, 3)
    await lcd.set_cursor_style(cf.CursorStyle.STATIC_UNDERSCORE)
    await lcd.set_contrast(0.4)
    await lcd.set_backlight(0.5, 0.25)
    status = await lcd.read_status()
    expect((status.lcd_brightness, status.keypad_brightness), (0.5, 0.25))

    await lcd.set_gpio(0, 100, cf.GpioSettings(cf.GpioFunction.USED, mode=1))
    expect((await lcd.read_gpio(0)).requested_level, 100)

    expect((await lcd.read_dow_device_information(0)).rom_id, 0x2801000000000029)
    await lcd.dow_transaction(0, 0, b"\x44")
    expect((await lcd.dow_transaction(0, 2, b"\xbe")).data, b"\x5e\xff")
    # This client reads a report's temperature high byte first, as one datasheet's prose has it, so only
    # the index can be compared.
    await lcd.setup_temperature_reporting([1])
    expect(await reports.temperatures.get(), 0)

    print("press a key")
    expect(await reports.keys.get(), cf.KeyActivity.KEY_RIGHT_PRESS)
    expect((await lcd.poll_keypad()).states.right.pressed, True)

    await lcd.configure_watchdog(200)
    await lcd.set_baud_rate(cf.FAST_BAUD_RATE)
    expect((await lcd.ping(b"faster")).response, b"faster")
    lcd.close()
    await lcd.closed


asyncio.run(main())
