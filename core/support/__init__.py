"""What every other folder uses: errors, arrays, validation, stored formats and the machine."""
