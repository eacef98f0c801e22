<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS, for hil and vehicle with no peers. Local discovery alone still obeys a computer that
     asks for this one by address. With this, such a computer learns of no address to send data to,
     and the nodes still find each other when the tether's address comes or goes.
     Like udp.xml, it keeps their data out of shared memory. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="loopback" is_default_profile="true">
      <rtps>
        <builtin>
          <metatrafficUnicastLocatorList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </metatrafficUnicastLocatorList>
        </builtin>
        <defaultUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </defaultUnicastLocatorList>
      </rtps>
    </participant>
  </profiles>
</dds>
