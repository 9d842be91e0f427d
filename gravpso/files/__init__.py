"""Reading and writing files: tables of stations and result documents."""
