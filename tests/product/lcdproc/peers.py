"""Puts up every widget that pylcddc has, through its own interface."""

import sys

from pylcddc import client, screen, widgets

with client.Client("127.0.0.1", int(sys.argv[1]), timeout=60) as connection:
    size = connection.server_information_response
    print(f"size {size.lcd_width}x{size.lcd_height}")
    text = widgets.String("text", 1, 2, 'say "hi"')
    framed = widgets.String("framed", 1, 1, "F")
    first = screen.Screen(
        "first",
        [
            widgets.Title("title", "py"),
            text,
            widgets.HorizontalBar("hbar", 10, 2, 5),
            widgets.VerticalBar("vbar", 11, 2, 8),
            widgets.Icon("icon", 12, 2, widgets.Icon.IconType.PLAY),
            widgets.Scroller("scroller", 13, 2, 2, 1, widgets.Scroller.Direction.HORIZONTAL, 1, "ab"),
            widgets.Frame("frame", [framed], 15, 2, 1, 1, 1, 1, widgets.Frame.Direction.VERTICAL, 1),
        ],
        heartbeat=screen.ScreenAttributeValues.Heartbeat.OFF,
        priority=screen.ScreenAttributeValues.Priority.FOREGROUND,
    )
    connection.add_screen(first)
    connection.add_screen(screen.Screen("second", [widgets.Num("num", 1, 8)]))
    input()
    text.text = "changed"
    connection.update_screens([first])
    input()
    connection.delete_screen(first)
    input()
