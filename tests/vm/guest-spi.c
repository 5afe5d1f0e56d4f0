// An SPI controller for the test guest, with one spidev device on it: /dev/spidev0.0. It records what it is given in
// /sys/kernel/debug/guest_spi. qemu's PC has no SPI, and Debian's drivers for SPI on a parallel port lack mode 3.
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/spi/spi.h>

static u8 buffer[65536];
static struct debugfs_blob_wrapper bytes = { .data = buffer };
static u32 mode, bits_per_word, fastest_hz, most_bytes_selected;
static u64 shortest_gap_us = U64_MAX;

static u32 bytes_selected;
static ktime_t deselected_at;

static void set_chip_select(struct spi_device *device, bool high)
{
	if (high) {
		deselected_at = ktime_get();
		bytes_selected = 0;
	} else if (bytes.size > 0) {
		shortest_gap_us = min_t(u64, shortest_gap_us, ktime_us_delta(ktime_get(), deselected_at));
	}
}

static int record(struct spi_controller *controller, struct spi_device *device, struct spi_transfer *transfer)
{
	if (!transfer->tx_buf || transfer->len > sizeof(buffer) - bytes.size)
		return -EIO;
	memcpy(buffer + bytes.size, transfer->tx_buf, transfer->len);
	bytes.size += transfer->len;
	bytes_selected += transfer->len;
	most_bytes_selected = max(most_bytes_selected, bytes_selected);
	mode = device->mode;
	bits_per_word = transfer->bits_per_word;
	fastest_hz = max(fastest_hz, transfer->speed_hz);
	return 0;
}

// It has no exit function, so it stays until the guest turns off.
static int __init start(void)
{
	// spidev binds only to the chips in its own list, and this is one of them.
	struct spi_board_info chip = { .modalias = "dh2228fv", .max_speed_hz = 1000000 };
	struct platform_device *parent = platform_device_register_simple("guest_spi", -1, NULL, 0);
	struct dentry *folder = debugfs_create_dir("guest_spi", NULL);
	struct spi_controller *controller;
	int error;

	debugfs_create_blob("bytes", 0400, folder, &bytes);
	debugfs_create_u32("mode", 0400, folder, &mode);
	debugfs_create_u32("bits_per_word", 0400, folder, &bits_per_word);
	debugfs_create_u32("fastest_hz", 0400, folder, &fastest_hz);
	debugfs_create_u32("most_bytes_selected", 0400, folder, &most_bytes_selected);
	debugfs_create_u64("shortest_gap_us", 0400, folder, &shortest_gap_us);

	if (IS_ERR(parent))
		return PTR_ERR(parent);
	controller = __spi_alloc_controller(&parent->dev, 0, false);
	if (!controller)
		return -ENOMEM;
	controller->bus_num = 0;
	controller->mode_bits = SPI_CPOL | SPI_CPHA | SPI_LSB_FIRST;
	controller->set_cs = set_chip_select;
	controller->transfer_one = record;
	error = spi_register_controller(controller);
	if (error)
		return error;
	return spi_new_device(controller, &chip) ? 0 : -ENODEV;
}

module_init(start);
MODULE_DESCRIPTION("SPI controller that records its transfers");
MODULE_LICENSE("Dual MIT/GPL");
