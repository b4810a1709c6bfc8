# Train on all of mitdb DS1 and test on DS2, with 16 patients of svdb for pvc calibrate
data:
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person.
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args:
        train: mitdb:ds1
        # Every fifth record. A few patients of DS1 would set a threshold by chance.
        val: svdb:800,805,810,822,827,842,847,852,857,862,867,872,877,882,887,892
        test: mitdb:ds2
