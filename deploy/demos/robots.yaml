# A warehouse order, in plain seconds. Prices are the energy that each robot expects to spend.
job:
  name: order-4711
  payment: 200
  window: [0, 900]
  recipes:
    - name: pick-and-pack
      tasks:
        fetch_shelf:  {role: carrier, duration: [90, 150]}
        pick_items:   {role: picker, duration: [120, 180]}
        return_shelf: {role: carrier, duration: [90, 150]}
        pack_box:     {role: packer, duration: [60, 120]}
        take_to_dock: {role: courier, duration: [100, 160]}
      constraints:
        - pick_items.start >= fetch_shelf.end
        - return_shelf.start >= pick_items.end
        - pack_box.start >= pick_items.end
        - take_to_dock.start >= pack_box.end

agents:
  - name: arm-1
    roles:
      picker: {price: 22}
      packer: {price: 18}
    bundles:
      - {roles: [picker, packer], price: 34}

  - name: arm-2
    roles:
      picker: {price: 25}
      packer: {price: 16}
    commitments:
      calibration: {window: [0, 600], duration: 200}

  - name: rover-1
    roles:
      carrier: {price: 30}
      courier: {price: 26}
    max_roles: 1

  - name: rover-2
    roles:
      carrier: {price: 38}
      courier: {price: 20}
    max_roles: 1
    commitments:
      charging: {window: [0, 500], duration: 240}

  - name: rover-3
    roles:
      carrier: {price: 41}
      courier: {price: 33}
    changeover: 10
