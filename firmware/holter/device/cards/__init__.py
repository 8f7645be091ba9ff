"""An SD card on the firmware's own SPI bus. All but card_slot is one file on a board, loaded only for a card."""
