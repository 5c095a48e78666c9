"""The plant editor: paste, upload, check, save and download a plant of your own."""
